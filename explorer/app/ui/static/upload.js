const PIECE = 3 * 2 ** 20

function base64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader()
    reader.onload = () => resolve(reader.result.slice(reader.result.lastIndexOf(",") + 1))
    reader.onerror = () => reject(reader.error)
    reader.readAsDataURL(blob)
  })
}

export function render({model}) {
  let answer = null, busy = false
  model.on("msg:custom", ({go}) => answer?.(go))
  const send = (message) => new Promise((resolve) => {
    answer = resolve
    model.send_msg(message)
  })

  async function transfer(files) {
    const sizes = files.map((file) => file.size), total = sizes.reduce((a, b) => a + b)
    let sent = 0
    if (!await send({sizes})) return
    for (const file of files) {
      await send({name: file.name})
      for (let start = 0; start < file.size; start += PIECE) {
        const piece = file.slice(start, start + PIECE)
        if (!await send({piece: await base64(piece)})) return
        setText(words, `Uploading, ${Math.round(100 * (sent += piece.size) / total)}%`)
      }
    }
    await send({end: true})
  }

  async function upload(files) {
    if (busy || !files.length) return
    busy = true
    try {
      await transfer(files)
      setText(words, model.label)
    } catch {
      setText(words, "That could not be read. Choose files, not a folder.")
    }
    busy = false
    input.value = ""
  }

  const words = element("span", {}, model.label)
  const input = element("input", {type: "file", multiple: "", "aria-label": model.label, onchange: () => upload([...input.files])})
  const zone = element("label", {
    class: "zone",
    ondragover: (event) => { event.preventDefault(); zone.classList.add("over") },
    ondragleave: () => zone.classList.remove("over"),
    ondrop: (event) => { event.preventDefault(); zone.classList.remove("over"); upload([...event.dataTransfer.files]) },
  }, words, input)
  return zone
}
