"""What the pages are built from: widgets, the sidebar, the stage, and their JavaScript."""
