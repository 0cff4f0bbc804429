export function render({model}) {
  let held = false
  const input = element("input", {
    type: "range",
    oninput() {
      if (!held) model.turn += 1
      model.value = Number(input.value)
    },
    onpointerdown() {
      held = true
      model.turn += 1
    },
    onpointerup: () => { held = false },
    onpointercancel: () => { held = false },
  })
  // The server's echo of an earlier value must not pull the handle from under the pointer.
  const show = () => held || Object.assign(input, {min: model.start, max: model.end, step: model.step, value: model.value})
  model.on(["start", "end", "value"], show)
  show()
  return element("label", {}, model.label, input)
}
