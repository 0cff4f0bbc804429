// Sends files to the server in pieces, each after the last has been acknowledged.
const PIECE = 3 * 2 ** 20

function base64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader()
    reader.onload = () => resolve(String(reader.result).split(",").at(-1))
    reader.onerror = () => reject(reader.error)
    reader.readAsDataURL(blob)
  })
}

// Returns a function of some files, and of what else the server is to be told with them.
function uploader(model, report) {
  let answer = null, busy = false
  model.on("msg:custom", ({go}) => answer?.(go))
  const send = (message) => new Promise((resolve) => {
    answer = resolve
    model.send_msg(message)
  })

  async function transfer(files, more) {
    const sizes = files.map((file) => file.size), total = sizes.reduce((a, b) => a + b)
    let sent = 0
    if (!await send({sizes})) return
    for (const file of files) {
      await send({name: file.name})
      for (let start = 0; start < file.size; start += PIECE) {
        const piece = file.slice(start, start + PIECE)
        if (!await send({piece: await base64(piece)})) return
        report(`Uploading, ${Math.round(100 * (sent += piece.size) / total)}%`)
      }
    }
    await send({end: true, ...more})
  }

  return async (files, more = {}) => {
    if (busy || !files.length) return
    busy = true
    try {
      await transfer(files, more)
      report("")
    } catch {
      report("That could not be read. Choose files, not a folder.")
    }
    busy = false
  }
}
