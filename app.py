"""The dashboard: `mhrdash`, or `streamlit run app.py`."""

from mhrdash.ui import shell

shell.run()
