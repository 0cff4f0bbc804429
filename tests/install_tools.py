"""Find or install what the tests need besides Python packages: Chromium, Firefox, g++, nginx and npm."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright


def system_chromium():
    """A browser on the PATH, or None for Playwright's own."""
    names = ("chromium", "google-chrome", "google-chrome-stable")
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


def system_firefox():
    return os.environ.get("FIREFOX") or shutil.which("firefox") or shutil.which("firefox-esr")


def _found():
    if system_chromium():
        return True
    with sync_playwright() as playwright:
        return Path(playwright.chromium.executable_path).exists()


def _apt(package):
    return [["apt-get", "update", "-qq"], ["apt-get", "install", "-y", "-qq", package]]


def _run(commands):
    for command in commands:
        environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=False)


def main():
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    ways = [
        [[sys.executable, "-m", "playwright", "install", *["--with-deps"] * is_root, "chromium"]]
    ]
    if is_root and shutil.which("apt-get"):
        ways.insert(0, _apt("chromium"))
        for tool, package in (("g++", "g++"), ("nginx", "nginx-light"), ("npm", "npm")):
            if not (shutil.which(tool) or shutil.which(f"/usr/sbin/{tool}")):
                _run(_apt(package))
        if not system_firefox():
            _run(_apt("firefox-esr"))
    for commands in ways:
        if _found():
            return
        print("Installing Chromium for the browser tests.", flush=True)
        _run(commands)
    if not _found():
        sys.exit("Could not install Chromium. Install it yourself, or set CHROMIUM to its path.")


if __name__ == "__main__":
    main()
