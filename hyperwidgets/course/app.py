"""Voila, with one change: the page that it opens in the browser carries the token."""

import html
import tempfile
import threading
import webbrowser
from pathlib import Path
from urllib.parse import urlencode

from voila.app import Voila


class App(Voila):
    """Voila itself would open the bare address, and so send its own user to a login page."""

    def launch_browser(self) -> None:
        """Open a private file that redirects, since others can read a command line."""
        query = urlencode({"token": self.identity_provider.token})
        address = html.escape(f"{self.connection_url}?{query}")
        with tempfile.NamedTemporaryFile("w", suffix=".html", delete=False) as page:
            page.write(f'<meta http-equiv="refresh" content="0;url={address}">')
        threading.Thread(target=webbrowser.open, args=[Path(page.name).as_uri()]).start()


if __name__ == "__main__":
    App.launch_instance()
