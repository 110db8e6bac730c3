from rwl_core.cli import main

raise SystemExit(main())
