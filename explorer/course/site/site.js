for (const slider of document.querySelectorAll(".slider")) {
  const input = slider.querySelector("input"), holder = slider.querySelector(".frames"), frames = [...holder.children]
  // The other frames are fetched once the reader comes near the slider.
  const fetchAll = () => slider.querySelectorAll("img").forEach((image) => { image.loading = "eager" })
  for (const event of ["pointerenter", "focusin"]) slider.addEventListener(event, fetchAll, {once: true})
  input.addEventListener("input", () => {
    holder.style.minHeight = `${holder.offsetHeight}px`
    frames.forEach((frame, k) => { frame.hidden = k !== input.valueAsNumber })
    input.nextSibling.textContent = input.ariaValueText = frames[input.valueAsNumber].dataset.label
  })
}

for (const question of document.querySelectorAll(".question")) {
  const [before, after] = question.closest(".step").querySelectorAll(".scene")
  askable(question, () => { if (after) [before.hidden, after.hidden] = [true, false] })
}
