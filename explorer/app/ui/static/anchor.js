export function render({model}) {
  const mark = document.createElement("div")
  // Where the picture is not beside the sidebar, scrolling would take it out of view.
  const reveal = () => setTimeout(() => {
    if (getComputedStyle(mark).getPropertyValue("--stacked").trim() !== "1") mark.scrollIntoView({block: "nearest"})
  }, 100)
  model.on("subject", reveal)
  reveal()
  return mark
}
