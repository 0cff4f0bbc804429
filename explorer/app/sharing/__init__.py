"""Work that leaves the page: scenes, links and exports."""
