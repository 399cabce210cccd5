"""The `hyperwidgets` command."""

import argparse
import os
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from .. import __version__
from .copies import QUICK_START, copy_tutorials

_LOOPBACK = "127.0.0.1"
_SYSTEM_VARIABLE = "HYPERWIDGETS_SYSTEM"  # read by explorer.ipynb


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not {"tutorials", "app", "-h", "--help", "--version"} & set(words[:1]):
        words.insert(0, "tutorials")
    options = _parser().parse_args(words)
    try:
        return int(options.run(options))
    except (OSError, ValueError) as error:
        print(f"hyperwidgets: {error}", file=sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    server = argparse.ArgumentParser(add_help=False)
    server.add_argument("--port", type=int, help="the port, on this machine only")
    server.add_argument("--no-browser", action="store_true", help="print the address instead")
    parser = argparse.ArgumentParser(
        "hyperwidgets", description="With no command, copy the tutorials and open them."
    )
    parser.add_argument("--version", action="version", version=f"hyperwidgets {__version__}")
    commands = parser.add_subparsers(required=True)
    copy = commands.add_parser(
        "tutorials", parents=[server], help="copy the tutorials and open them in JupyterLab"
    )
    copy.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default="hyperwidgets-tutorials",
        help="where they go (%(default)s); a notebook that is there already is left alone",
    )
    copy.add_argument("--student", action="store_true", help="leave out the solutions")
    copy.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    copy.set_defaults(run=_tutorials)
    app = commands.add_parser("app", parents=[server], help="serve the Explorer as a page")
    app.add_argument("system", nargs="?", default="He", help="a named system (%(default)s)")
    app.set_defaults(run=_app)
    return parser


def _tutorials(options: argparse.Namespace) -> int:
    written, kept = copy_tutorials(options.folder, student=options.student)
    if written:
        print(f"Wrote {len(written)} notebooks to {options.folder}.", flush=True)
    if kept:
        print(f"Kept your own {', '.join(kept)}. Remove one to get it afresh.", flush=True)
    if options.student and kept:
        print("Those may still hold solutions. Choose an empty folder for a clean copy.")
    if options.copy_only:
        return 0
    settings = [
        f"--ServerApp.root_dir={options.folder.resolve()}",
        f"--ServerApp.ip={_LOOPBACK}",
        f"--LabApp.default_url=/lab/tree/{QUICK_START}",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.news_url=None",
        *["--allow-root"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]
    return _serve("jupyterlab", "lab", settings, options)


def _app(options: argparse.Namespace) -> int:
    from ..model.system import System  # NumPy is slow to import, and --version does not need it

    os.environ[_SYSTEM_VARIABLE] = System.named(options.system).name
    page = Path(__file__).with_name("explorer.ipynb")
    return _serve("voila", "app", [str(page), f"--Voila.ip={_LOOPBACK}"], options)


def _serve(module: str, extra: str, settings: list[str], options: argparse.Namespace) -> int:
    if find_spec(module) is None:
        raise ValueError(
            f"{module} is not installed. It comes with the extra '{extra}': install this package "
            f"again as hyperwidgets[{extra}], or run 'pip install {module}'."
        )
    settings += [f"--port={options.port}"] * (options.port is not None)
    command = [sys.executable, "-m", module, *settings, *["--no-browser"] * options.no_browser]
    if os.name == "posix":  # the server then gets Ctrl-C and other signals itself
        os.execv(command[0], command)
    return subprocess.call(command)
