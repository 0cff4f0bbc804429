// A question takes one answer. `revealed` is called with the number of the choice.
function askable(question, revealed, given = -1) {
  const buttons = [...question.querySelectorAll(".choices button")], answer = question.querySelector(".answer")
  const settle = (chosen) => {
    const right = buttons[chosen].dataset.right
    buttons.forEach((button) => button.setAttribute("aria-disabled", "true"))
    buttons[chosen].classList.add("chosen")
    answer.firstChild.textContent = !right ? "Answer" : right === "true" ? "Right" : "Not quite"
    answer.hidden = false
    question.classList.add("answered")
  }
  buttons.forEach((button, k) => button.addEventListener("click", () => {
    if (!answer.hidden) return
    settle(k)
    answer.scrollIntoView({block: "nearest"})
    revealed(k)
  }))
  if (buttons[given]) settle(given)
}
