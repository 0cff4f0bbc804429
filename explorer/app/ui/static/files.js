// The files in use. The line over the picture has a few notes. The panel has all, and each table's menus.
const BRIEF_NOTES = 3

export function render({model}) {
  const root = element("div", {class: model.brief ? "brief" : "panel"})
  const progress = element("span", {class: "muted", role: "status"})
  const upload = uploader(model, (text) => setText(progress, text))
  const send = (act, more) => model.send_msg({act, turn: model.shown.turn, ...more})
  const button = (text, label, onclick) => element("button", {type: "button", "aria-label": label, onclick}, text)

  function chooser(text, label, replacing) {
    const input = element("input", {type: "file", multiple: "", "aria-label": label, onchange: () => upload([...input.files], {replacing})})
    return element("label", {class: "chooser"}, text, input)
  }

  function menu(label, labels, chosen, onchoose) {
    const select = element("select", {"aria-label": label, onchange: () => onchoose(select.selectedIndex)},
      ...labels.map((text) => element("option", {}, text)))
    select.selectedIndex = chosen
    return select
  }

  function note({text, serious, aim}, index) {
    const words = aim && aim[0].toUpperCase() + aim.slice(1)
    return element("li", {class: serious ? "doubt" : ""}, text, " ", ...aim ? [button(words, words, () => send("remedy", {note: index}))] : [])
  }

  function heading(table, {name, role, reason}) {
    const roles = table.roles.map(([own]) => own), labels = table.roles.map(([, label]) => label)
    const choice = roles.includes(role)
      ? [menu(`Role of ${name} in ${table.key}`, labels, roles.indexOf(role), (k) => send("role", {table: table.key, column: name, role: roles[k]}))]
      : []
    return element("th", {scope: "col", class: role === "unused" ? "unused" : "", title: `${name}: ${reason}`}, ...choice, element("div", {}, name))
  }

  function rows(table) {
    const {columns} = table
    if (!columns.length) return []
    const body = columns[0].cells.map((_, k) => element("tr", {},
      ...columns.map(({cells, role}) => element("td", {class: role === "unused" ? "unused" : ""}, cells[k]))))
    const more = table.more ? [element("th", {scope: "col", class: "unused"}, `${table.more} more`)] : []
    return [element("div", {class: "rows", tabindex: 0, role: "group", "aria-label": `First rows of ${table.key}`}, element("table", {},
      element("thead", {}, element("tr", {}, ...columns.map((column) => heading(table, column)), ...more)), element("tbody", {}, ...body)))]
  }

  function tableOf(file, table) {
    const part = table.key.slice(file.length + 1)
    const menus = table.menus.map(({table: key, option, label, labels, values, chosen}) => element("label", {}, label,
      menu(`${label}, for ${table.key}`, labels, chosen, (k) => send("option", {table: key, option, value: values[k]}))))
    return [element("p", {class: "muted"}, ...part ? [element("b", {}, part), ": "] : [], table.summary),
      ...rows(table), element("div", {class: "menus"}, ...menus)]
  }

  function panel({files, swappable, failed, totals, call, tables, notes}) {
    const sections = files.map((file) => element("section", {"aria-label": file},
      element("div", {class: "bar"}, element("h3", {}, file),
        ...swappable ? [button("Swap", `Swap ${file}`, () => send("swap", {file}))] : [],
        chooser("Replace", `Replace ${file}`, file), button("Remove", `Remove ${file}`, () => send("remove", {file}))),
      ...tables.filter((table) => `${table.file}/`.startsWith(`${file}/`)).flatMap((table) => tableOf(file, table))))
    return [
      element("div", {class: "bar top"}, element("h2", {}, "Files"), progress, chooser("Add a file", "Add a file", null),
        button("Close", "Close the files", () => send("show", {open: false}))),
      element("div", {class: "scroller"},
        element("p", {class: "totals"}, failed ? "These files are not open yet. The picture is still the last problem." : totals),
        element("ul", {}, ...notes.map(note)), ...sections,
        ...call ? [element("p", {class: "muted"}, "In Python: ", element("code", {}, call))] : []),
    ]
  }

  function brief({files, failed, notes}) {
    const pressing = [...notes.keys()].filter((k) => notes[k].serious || notes[k].aim).slice(0, BRIEF_NOTES)
    const rest = notes.length - pressing.length
    const names = element("span", {class: "names"}, `${files.join(", ")}${failed ? ": not open yet" : ""}`)
    return [element("div", {class: "bar"}, button("Files", "Files", () => send("show", {open: true})),
      pressing.length ? element("ul", {}, ...pressing.map((k) => note(notes[k], k))) : names,
      element("span", {class: "muted"}, rest ? `${rest} ${pressing.length ? "more" : `note${rest > 1 ? "s" : ""}`}` : ""))]
  }

  // Everything is made anew, so the focus and the scrolling are put back.
  function draw() {
    if (!model.shown.files) return
    const label = focusBeside(root)?.getAttribute("aria-label")
    const scrolled = [...root.querySelectorAll(".scroller, .rows")].map((box) => ({left: box.scrollLeft, top: box.scrollTop}))
    root.replaceChildren(...(model.brief ? brief : panel)(model.shown))
    root.querySelectorAll(".scroller, .rows").forEach((box, k) => box.scrollTo(scrolled[k] ?? {}))
    if (label) /** @type {HTMLElement} */ (root.querySelector(`[aria-label="${CSS.escape(label)}"]`))?.focus({preventScroll: true})
  }

  model.on("shown", draw)
  draw()
  return root
}
