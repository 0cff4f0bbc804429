// Divides the stage among pictures and charts. A cell is [left, top, width, height] in pixels.
const NARROW = 600, CHART_HEIGHT = 190, CHART_WIDTH = 330
// A later arrangement is taken only if it makes the pictures this much larger.
const WORTH = 1.08

function gridOf(count, columns, [left, top, width, height]) {
  const rows = Math.ceil(count / columns), w = width / columns, h = height / rows
  return Array.from({length: count}, (_, k) => [left + w * (k % columns), top + h * Math.floor(k / columns), w, h])
}

// `aspect` is a picture's width over its height, and `head` the height of its title.
// Charts that are `paired` with the pictures stand each under its own.
// Without a `height`, the cells are as tall as they need, and `tall` is their total.
function cellsOf({pictures, charts, paired, aspect, head}, width, height) {
  const chartColumns = width < NARROW ? 1 : Math.max(charts, 1), chartRows = Math.ceil(charts / chartColumns)
  if (height === null) {
    const columns = width < NARROW ? 1 : pictures === 4 ? 2 : pictures, rows = pictures / columns
    // Pictures that are to be compared should be on the screen together, if they can be read so.
    const most = rows > 1 ? Math.max(0.85 * innerHeight / rows - head, 0.6 * width / aspect) : 0.6 * innerHeight
    const each = Math.max(Math.min(width / columns / aspect + 16, most), rows > 1 ? 150 : 240) + head
    if (paired) {
      const pairs = gridOf(pictures, columns, [0, 0, width, rows * (each + CHART_HEIGHT)])
      return {tall: rows * (each + CHART_HEIGHT), pictures: pairs.map(([x, y, w]) => [x, y, w, each]), charts: pairs.map(([x, y, w]) => [x, y + each, w, CHART_HEIGHT])}
    }
    const tall = rows * each + chartRows * CHART_HEIGHT
    return {tall, pictures: gridOf(pictures, columns, [0, 0, width, rows * each]),
      charts: gridOf(charts, chartColumns, [0, rows * each, width, tall - rows * each])}
  }
  if (pictures === 1 && charts === 3) {
    const [picture, ...rest] = gridOf(4, 2, [0, 0, width, height])
    return {pictures: [picture], charts: rest}
  }
  // The charts have a strip along the bottom or down the right, and also room that the pictures cannot use.
  const strip = charts ? Math.min(0.32 * height, CHART_HEIGHT) : 0, side = Math.max(CHART_WIDTH, 0.3 * width)
  const below = {across: width, down: height - strip}, beside = {across: width - side, down: height}
  const rooms = !charts ? [below] : pictures === 1 ? [beside, below] : [below, beside]
  const ways = [pictures, ...pictures === 4 ? [2] : [], 1].flatMap((columns) => rooms.map((room) => ({columns, ...room})))
  const scale = ({columns, across, down}) => Math.min(across / columns / aspect, down * columns / pictures - head)
  const {columns, across, down} = ways.reduce((best, way) => !paired && scale(way) > WORTH * scale(best) ? way : best)
  if (across < width) {
    const tall = Math.min(height, charts * 1.1 * side)
    return {pictures: gridOf(pictures, columns, [0, 0, across, height]), charts: gridOf(charts, 1, [across, (height - tall) / 2, side, tall])}
  }
  const room = charts && columns === pictures ? Math.min(down, Math.max(width / columns / aspect + head + 20, (paired ? 0.5 : 0.6) * height)) : down
  return {pictures: gridOf(pictures, columns, [0, 0, width, room]), charts: gridOf(charts, Math.max(charts, 1), [0, room, width, height - room])}
}
