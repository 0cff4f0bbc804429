// In a notebook, a still stands in for the explorer until its Python has answered.
function replaceStill(token) {
  for (const node of document.querySelectorAll(`[data-explorer-still="${token}"]`)) node.remove()
  for (const node of document.querySelectorAll(`[data-explorer-live="${token}"]`)) node.removeAttribute("style")
}
