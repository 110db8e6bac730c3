"""The start page when run for a visitor, and the server when `streamlit run` imports it."""

import streamlit as st
from starlette.middleware import Middleware

from pages.components.shared.hosts import own_names_only
from pages.components.shared.processes import POOL
from pages.components.shared.visitors import with_cookie

if __name__ == "app":
    POOL.start()
    app = st.App(__file__, middleware=[Middleware(own_names_only), Middleware(with_cookie)])
else:
    from pages.components.start import start_page

    start_page()
