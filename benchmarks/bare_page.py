"""The yardstick for benchmarks/browser.py: one slider and two Plotly charts."""

import numpy as np
import plotly.graph_objects as go
import streamlit as st

st.title("A bare page")
value = st.slider("Value", 0, 100, 50)
x = np.linspace(0, 1, 20)
for column, power in zip(st.columns(2), (1, 2), strict=True):
    column.plotly_chart(go.Figure(go.Scatter(x=x, y=value * x**power)), alt=f"Value {value}")
