// Divides the stage among pictures and charts. A cell is [left, top, width, height] in pixels.
const NARROW = 600, CHART_HEIGHT = 190

function gridOf(count, columns, [left, top, width, height]) {
  const rows = Math.ceil(count / columns), w = width / columns, h = height / rows
  return Array.from({length: count}, (_, k) => [left + w * (k % columns), top + h * Math.floor(k / columns), w, h])
}

// `aspect` is a picture's width over its height, and `head` the height of its title.
// Without a `height`, the cells are as tall as they need, and `tall` is their total.
function cellsOf({pictures, charts, aspect, head}, width, height) {
  const chartColumns = width < NARROW ? 1 : Math.max(charts, 1), chartRows = Math.ceil(charts / chartColumns)
  if (height === null) {
    const columns = width < NARROW ? 1 : pictures, rows = pictures / columns
    // Pictures that are to be compared should be on the screen together, if they can be read so.
    const most = rows > 1 ? Math.max(0.85 * innerHeight / rows - head, 0.6 * width / aspect) : 0.6 * innerHeight
    const each = Math.max(Math.min(width / columns / aspect + 16, most), rows > 1 ? 150 : 240) + head
    const tall = rows * each + chartRows * CHART_HEIGHT
    return {tall, pictures: gridOf(pictures, columns, [0, 0, width, rows * each]),
      charts: gridOf(charts, chartColumns, [0, rows * each, width, tall - rows * each])}
  }
  if (pictures === 1 && charts === 3) {
    const [picture, ...rest] = gridOf(4, 2, [0, 0, width, height])
    return {pictures: [picture], charts: rest}
  }
  const scale = (columns, room) => Math.min(width / columns / aspect, room / Math.ceil(pictures / columns) - head)
  // The charts have a strip along the bottom, and also any height that the pictures cannot use.
  const least = charts ? Math.min(0.32 * height, CHART_HEIGHT) : 0
  const columns = scale(1, height - least) > scale(pictures, height - least) ? 1 : pictures
  const room = charts && columns === pictures ? Math.min(height - least, Math.max(width / columns / aspect + head + 20, 0.6 * height)) : height - least
  return {pictures: gridOf(pictures, columns, [0, 0, width, room]), charts: gridOf(charts, Math.max(charts, 1), [0, room, width, height - room])}
}
