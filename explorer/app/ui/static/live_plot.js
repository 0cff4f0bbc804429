export function render({model}) {
  const holder = element("div", {style: "position: absolute; inset: 0"})
  const outer = element("div", {style: "position: relative; width: 100%; height: 100%"}, holder)
  // Bokeh measures the holder, so it waits until that is on show.
  const observer = new ResizeObserver(() => {
    if (!holder.offsetWidth) return
    observer.disconnect()
    Bokeh.embed.embed_item(JSON.parse(model.item), holder)
  })
  observer.observe(holder)
  return outer
}
