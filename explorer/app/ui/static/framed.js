// An explorer in a frame cannot reach the notebook's page, and sends word instead.
addEventListener("message", ({data}) => /^\w+$/.test(data?.explorerOutput ?? "") && replaceStill(data.explorerOutput))
