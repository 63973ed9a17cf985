"""The notebooks that readers take away: the downloads, and JupyterLite."""
