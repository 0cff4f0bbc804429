export function render({model}) {
  const code = element("textarea", {readonly: "", spellcheck: false}), note = element("p")
  const copy = element("button", {type: "button", onclick: async () => {
    code.select()
    await (navigator.clipboard?.writeText(code.value).catch(() => document.execCommand("copy")) ?? document.execCommand("copy"))
    setText(copy, "Copied")
  }}, "Copy")
  const dialog = element("dialog", {"aria-label": "Text to copy"}, note, code,
    element("div", {}, copy, element("button", {type: "button", onclick: () => dialog.close()}, "Close")))

  function offer(text, label, remark = "") {
    code.value = text
    code.setAttribute("aria-label", label)
    code.classList.toggle("link", label === "Link")
    setText(note, remark)
    setText(copy, "Copy")
    dialog.showModal()
  }

  model.on("msg:custom", (message) => {
    if (message.query) return offer(`${location.origin}${location.pathname}?${message.query}`, "Link")
    if (!message.name) return offer(new TextDecoder().decode(message.data), message.label ?? "Python script", message.note)
    const href = URL.createObjectURL(new Blob([message.data]))
    element("a", {href, download: message.name}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60000)
  })

  function choose(kind) {
    menu.hidePopover()
    model.send_msg({export: kind})
  }

  const menu = element("div", {id: "menu", popover: ""})
  const list = () => menu.replaceChildren(...model.menu.map(([kind, label]) => element("button", {type: "button", onclick: () => choose(kind)}, label)))
  model.on("menu", list)
  list()
  return element("div", {class: "actions"},
    element("button", {type: "button", onclick: () => model.send_msg({export: "scene"})}, "Save scene"),
    element("button", {type: "button", popovertarget: "menu"}, "Export"), menu, dialog)
}
