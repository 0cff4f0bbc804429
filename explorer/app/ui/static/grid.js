// One page of a long table. The server sorts and searches. Rows are changed in place, so focus survives.
// While a cell is being typed in, the rows and the columns stay as they are.
const SEARCH_RESTS = 150

/** @typedef {HTMLTableRowElement & {item?: [string, number]}} Row */

export function render({model}) {
  const send = (message) => model.send_msg(message)
  const button = (label, message, more = {}) => element("button", {type: "button", onclick: () => send(message), ...more}, label)
  const styleOf = ({words, ranges, title}) => words ? "words" : ranges ? "wraps" : title === "Violation" ? "alarm" : ""
  let typing = null, shape = null, shown = null, chosen = null, first = null

  const tabs = element("div", {class: "tabs"})
  const search = element("input", {type: "search", "aria-label": "Search by label", placeholder: "Search by label, or from > to", oninput() {
    clearTimeout(typing)
    typing = setTimeout(() => send({search: search.value}), SEARCH_RESTS)
  }})
  const pane = element("select", {"aria-label": "Answer in the table", onchange: () => send({pane: pane.value})})
  const head = element("tr"), body = element("tbody")
  const table = element("table", {role: "grid"}, element("thead", {}, head), body)
  const scroller = element("div", {class: "rows"}, table)
  const range = element("span", {class: "range"}), note = element("div", {class: "note", role: "status"})
  const pagers = [button("‹", {page: -1}, {"aria-label": "Earlier rows"}), button("›", {page: 1}, {"aria-label": "Later rows"})]
  const root = element("div", {class: "grid"}, element("div", {class: "bar"}, tabs, element("span", {class: "gap"}), range, ...pagers),
    element("div", {class: "bar"}, search, pane), scroller, note)
  const focused = () => focusBeside(root)

  // A number is shown short, and in full while it is being edited.
  function box(row, column) {
    /** @type {HTMLInputElement & {whole?: string, short?: string, target?: unknown}} */
    const input = element("input", {type: "text", inputmode: "decimal", tabindex: -1,
      onfocus() {
        input.value = input.whole
        input.target = row.item
        input.select()
        send({hold: shown.rows.map(({item}) => item[1])})
      },
      onblur() {
        commit()
        input.value = input.short
        setTimeout(update)
      },
      onkeydown({key}) {
        if (key === "Escape") input.value = input.whole
        if (key === "Enter" || key === "Escape") row.focus()
      },
    })
    function commit() {
      if (input.value === input.whole) return
      send({item: input.target, edits: column.edits, text: input.value})
      input.whole = input.short = input.value
    }
    return input
  }

  function newRow(columns) {
    /** @type {Row} */
    const row = element("tr", {onclick: () => send({item: row.item}), onfocusin: () => takeTurn(row), onkeydown(event) {
      const next = {ArrowDown: row.nextSibling, ArrowUp: row.previousSibling}[event.key]
      if (next) (event.target === row ? next : next.cells[event.target.parentNode.cellIndex].firstChild).focus()
      else if (event.target === row && ["Enter", " "].includes(event.key)) send({item: row.item})
      else return
      event.preventDefault()
    }})
    row.append(...columns.map((column) => element("td", {class: styleOf(column)}, column.edits ? box(row, column) : "")))
    return row
  }

  // Tab reaches one row and its cells. The arrow keys reach the rest.
  function takeTurn(own) {
    for (const row of body.rows)
      for (const stop of [row, ...row.querySelectorAll("input")]) stop.tabIndex = row === own ? 0 : -1
  }

  function fill(row, {item, cells, whole = cells}, columns) {
    row.item = item
    row.setAttribute("aria-selected", String(item) === String(model.sheet.chosen))
    cells.forEach((text, k) => {
      const cell = row.cells[k], input = columns[k].edits && cell.firstChild
      cell.title = whole[k]
      if (!input) return setText(cell, text)
      input.setAttribute("aria-label", `${columns[k].title} of ${cells.filter((_, j) => columns[j].words).join(" → ")}`)
      if (input === focused()) return
      Object.assign(input, {short: text, whole: whole[k], value: text})
    })
  }

  // The sheet on show, with whatever numbers a newer one has for its cells.
  function asShown(newer) {
    const places = shown.columns.map(({title}) => newer.tab === shown.tab ? newer.columns.findIndex((each) => each.title === title) : -1)
    const rows = shown.rows.map((row) => {
      const own = newer.rows.find(({item}) => String(item) === String(row.item))
      const taken = (part) => row[part].map((text, k) => own?.[part]?.[places[k]] ?? text)
      return {item: row.item, cells: taken("cells"), whole: taken("whole")}
    })
    return {...shown, rows, note: newer.note}
  }

  function update() {
    if (!model.sheet.columns) return
    const sheet = body.contains(focused()) && focused().matches("input") ? asShown(model.sheet) : model.sheet
    const {columns, rows, sort = []} = shown = sheet, place = [...body.rows].findIndex((row) => row === focused())
    const names = Object.keys(sheet.tabs)
    if (tabs.children.length !== names.length) tabs.replaceChildren(...names.map((tab) => button(tab, {tab})))
    names.forEach((tab, k) => {
      setText(tabs.children[k], tab === "Findings" ? `Findings (${sheet.tabs[tab].toLocaleString("en")})` : tab)
      tabs.children[k].setAttribute("aria-pressed", String(tab === sheet.tab))
    })
    if (focused() !== search) search.value = sheet.search
    if (pane.textContent !== sheet.panes.join("")) pane.replaceChildren(...sheet.panes.map((title) => element("option", {}, title)))
    Object.assign(pane, {value: sheet.pane, hidden: !sheet.panes.length})
    if (shape !== (shape = columns.map(({title}) => title).join())) {
      head.replaceChildren(...columns.map((column) => element("th", {scope: "col", class: styleOf(column), title: column.about || column.title},
        sort.length && !column.ranges ? button(column.title, {sort: column.title}) : column.title)))
      body.replaceChildren()
    }
    table.dataset.tab = sheet.tab
    table.setAttribute("aria-label", sheet.tab)
    columns.forEach(({title}, k) => head.cells[k].setAttribute("aria-sort", title === sort[0] ? sort[1] : "none"))
    while (body.rows.length > rows.length) body.lastChild.remove()
    rows.forEach((given, k) => fill(body.rows[k] ?? body.appendChild(newRow(columns)), given, columns))
    if (!body.contains(focused())) body.rows[place]?.focus()
    const selected = [...body.rows].find((row) => row.getAttribute("aria-selected") === "true")
    if (!body.contains(focused())) takeTurn(selected ?? body.rows[0])
    if (first !== (first = [sheet.tab, sheet.range, sort].join())) scroller.scrollTop = 0
    if (chosen !== (chosen = String(sheet.chosen)) && selected && !body.contains(focused()))
      scroller.scrollTop = selected.offsetTop - scroller.clientHeight / 2
    setText(range, sheet.range)
    pagers.forEach((pager, k) => { pager.disabled = !sheet.more[k] })
    setText(note, sheet.note)
  }

  model.on("sheet", update)
  update()
  return root
}
