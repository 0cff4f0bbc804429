export function render({model}) {
  const buttons = model.items.map(({name, title, image}) =>
    element("button", {type: "button", onclick: () => model.send_msg(name)},
      element("img", {src: image, alt: ""}), element("span", {}, title)))
  const mark = () => buttons.forEach((button, k) =>
    button.setAttribute("aria-pressed", model.items[k].name === model.current))
  model.on("current", mark)
  mark()
  return element("div", {class: "presets", role: "group", "aria-label": "Presets"}, ...buttons)
}
