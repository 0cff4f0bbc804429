export function render({model, view}) {
  const holder = element("div", {class: "holder"})
  const card = model.kind === "chart" ? chartCard(holder, model.plot) : null
  plotsBeside(view).delete(model.plot) // That is from an earlier showing of this page.
  // Bokeh measures the holder, so it waits until that is on show.
  const observer = new ResizeObserver(async () => {
    if (!holder.offsetWidth) return
    observer.disconnect()
    const views = await Bokeh.embed.embed_item(JSON.parse(model.item), holder)
    plotsBeside(view).set(model.plot, views.roots[0].model.document)
    card?.watch(views.roots[0])
  })
  observer.observe(holder)
  return card?.node ?? holder
}
