// Storage can be switched off or full, and the app works without it.
function stored(key, value) {
  try {
    if (value === undefined) return sessionStorage.getItem(`explorer:${key}`)
    sessionStorage.removeItem(`explorer:${key}`)
    if (value !== null) sessionStorage.setItem(`explorer:${key}`, value)
  } catch {
    return null
  }
}

export function render({model, view}) {
  // Panel's page has no viewport, so a phone would show a shrunken desktop.
  if (!document.querySelector("meta[name=viewport]"))
    document.head.append(element("meta", {name: "viewport", content: "width=device-width, initial-scale=1"}))

  let reloading = null
  const reload = () => { reloading ??= reloadWhenServed() }
  onConnectionLost(view, reload)
  addEventListener("explorer-unanswered", reload)

  // Only a reload brings a drawing back. A link that was followed should show what it names.
  const reloaded = stored("query") === location.search
  const kept = ["Graphs", "Couplings"].map((page) => reloaded ? stored(page) : stored(page, null)).filter(Boolean)
  setTimeout(() => kept.forEach((scene) => model.send_msg({kept: scene})))

  const locate = () => {
    history.replaceState(null, "", `?${model.query}`)
    stored("query", location.search)
  }
  model.on("query", locate)
  locate()

  const code = element("textarea", {readonly: "", spellcheck: false}), note = element("p")
  const copy = element("button", {type: "button", onclick: async () => {
    code.select()
    await (navigator.clipboard?.writeText(code.value).catch(() => document.execCommand("copy")) ?? document.execCommand("copy"))
    setText(copy, "Copied")
  }}, "Copy")
  const dialog = element("dialog", {"aria-label": "Text to copy"}, note, code,
    element("div", {}, copy, element("button", {type: "button", onclick: () => dialog.close()}, "Close")))

  model.on("msg:custom", (message) => {
    if (message.page) return stored(message.page, message.kept)
    if (!message.name) {
      code.value = new TextDecoder().decode(message.data)
      code.setAttribute("aria-label", message.label ?? "Python script")
      setText(note, message.note ?? "")
      setText(copy, "Copy")
      return dialog.showModal()
    }
    const href = URL.createObjectURL(new Blob([message.data]))
    element("a", {href, download: message.name}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60000)
  })

  const entries = model.menu.map(([kind, label]) =>
    element("button", {type: "button", onclick: () => { menu.hidePopover(); model.send_msg({export: kind}) }}, label))
  const menu = element("div", {id: "menu", popover: ""}, ...entries)
  return element("div", {class: "actions"},
    element("button", {type: "button", onclick: () => model.send_msg({export: "scene"})}, "Save scene"),
    element("button", {type: "button", popovertarget: "menu"}, "Export"), menu, dialog)
}
