"""Fuzz a reader or loader, which may raise only `InputError`:  python -m benchmarks.fuzz rule 240

It needs atheris. An input may take 20 s and the process 2 GB. Each distinct failure is printed
once, with its input in hexadecimal for `tests.fuzzing.run`.
"""

import sys
import traceback
import warnings

import atheris

with atheris.instrument_imports(include=["rwl_core"], enable_loader_override=False):
    from benchmarks.common import RUNS
    from tests import fuzzing


def main(target: str, seconds: str) -> None:
    seen = set()

    def attempt(data: bytes) -> None:
        try:
            fuzzing.run(target, data)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            own = [frame for frame in frames if "site-packages" not in frame.filename][-1]
            if (place := (type(error), own.filename, own.lineno)) not in seen:
                seen.add(place)
                print(
                    f"FOUND {error!r:.200} at {own.filename}:{own.lineno} by {data.hex()}",
                    flush=True,
                )

    warnings.simplefilter("ignore")
    (corpus := RUNS / "fuzz" / target).mkdir(parents=True, exist_ok=True)
    (corpus / "table").write_text(fuzzing.TABLE.head(6).iloc[:, 3:13].to_csv(index=False))
    limits = [f"-max_total_time={seconds}", "-timeout=20", "-rss_limit_mb=2000", "-len_control=0"]
    length = f"-max_len={600 if target in ('delimited', 'layout') else 48}"
    atheris.Setup(["fuzz", str(corpus), f"-artifact_prefix={corpus}-", length, *limits], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
