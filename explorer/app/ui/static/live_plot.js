export function render({model}) {
  const holder = element("div", {class: "holder"})
  const card = model.kind === "chart" ? chartCard(holder, model.plot) : null
  // Bokeh measures the holder, so it waits until that is on show.
  const observer = new ResizeObserver(async () => {
    if (!holder.offsetWidth) return
    observer.disconnect()
    const views = await Bokeh.embed.embed_item(JSON.parse(model.item), holder)
    card?.watch(views.roots[0])
  })
  observer.observe(holder)
  return card?.node ?? holder
}
