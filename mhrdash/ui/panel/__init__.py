"""Streamlit as the host of a panel: its component, and the fragment that answers it."""
