export function render({model}) {
  const words = element("span", {}, model.label)
  const upload = uploader(model, (text) => setText(words, text || model.label))
  const input = element("input", {type: "file", multiple: "", "aria-label": model.label, async onchange() {
    await upload([...input.files])
    input.value = ""
  }})
  const zone = element("label", {
    class: "zone",
    ondragover: (event) => { event.preventDefault(); zone.classList.add("over") },
    ondragleave: () => zone.classList.remove("over"),
    ondrop: (event) => { event.preventDefault(); zone.classList.remove("over"); upload([...event.dataTransfer.files]) },
  }, words, input)
  return zone
}
