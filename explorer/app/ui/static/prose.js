// The server has escaped this HTML: see `views/render/prose.py`.
export function render({model}) {
  const holder = element("div", {class: "prose"})
  let html = null
  const draw = () => {
    const {html: wanted = "", chosen = -1} = model.shown
    if (wanted === html && chosen >= 0 && holder.querySelector(".answered")) return
    // A new step starts at its top.
    for (let host = /** @type {any} */ (holder); wanted !== html && host; host = host.getRootNode().host)
      if (host.classList.contains("guide")) host.scrollTop = 0
    holder.innerHTML = html = wanted
    for (const link of holder.querySelectorAll("a[href^='http']")) Object.assign(link, {target: "_blank", rel: "noopener"})
    for (const question of holder.querySelectorAll(".question")) askable(question, (k) => model.send_msg(k), chosen)
  }
  model.on("shown", draw)
  draw()
  return holder
}
