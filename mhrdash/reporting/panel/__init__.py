"""The panel of sliders, a sentence and charts, which the pages and the exported file share."""
