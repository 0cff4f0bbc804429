function playerBar(emit) {
  let playing = false, scrubbing = false
  const button = (label, onclick, more = {}) => element("button", {type: "button", onclick, ...more}, label)
  const toggle = () => emit({kind: playing ? "pause" : "play"})
  const play = button("Play", toggle, {class: "play"})
  const step = button("Step", () => emit({kind: "step"}))
  const reset = button("Reset", () => emit({kind: "reset"}))
  const scrubber = element("input", {
    type: "range", min: 0, max: 0, value: 0, "aria-label": "Step shown",
    oninput: () => emit({kind: "seek", value: Number(scrubber.value)}),
    onpointerdown: () => { scrubbing = true },
    onpointerup: () => { scrubbing = false },
    onkeydown: () => { scrubbing = true },
    onblur: () => { scrubbing = false },
  })
  const counter = element("span", {class: "counter"}, "Step 0")
  const backend = element("span", {class: "backend", title: "The back end that ran"})
  const speeds = Object.entries({slow: "¼ speed", normal: "1× speed", fast: "4× speed", max: "Full speed"})
  const speed = element("select", {"aria-label": "Speed", onchange: () => emit({kind: "speed", value: speed.value})},
    ...speeds.map(([value, label]) => element("option", {value}, label)))

  function update(status) {
    playing = status.playing
    setText(play, playing ? "Pause" : "Play")
    setText(counter, `Step ${status.step.toLocaleString("en")}`)
    setText(backend, status.backend)
    play.classList.toggle("playing", playing)
    scrubber.max = status.head
    if (!scrubbing || playing) scrubber.value = status.step
    if (speed.value !== status.speed && !speed.matches(":focus")) speed.value = status.speed
    for (const control of [play, step, reset, scrubber]) control.disabled = status.idle
  }

  return {node: element("div", {class: "player"}, play, step, reset, scrubber, counter, speed, backend), update, toggle}
}
