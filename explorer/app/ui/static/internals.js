// All of our JavaScript that relies on Bokeh's internals. `ui/internals.py` has the rest.

// Calls `lost` once the page's connection has closed.
function onConnectionLost(view, lost) {
  const doc = view.model.document
  // Bokeh would connect again, but the server may have ended this page's session by then.
  doc.config?.setv({reconnect_session: false, notify_connection_status: false}, {sync: false})
  doc.on_event("connection_lost", lost)
}

// Bokeh takes a model that came after the page loaded for one of its own making, and sends it back.
function markAsServers(view) {
  view.model.document._new_models.delete(view.model)
}

// Bokeh writes to a text box that it has built but not yet drawn. Drawing it reads the values anew.
function spareUndrawnBoxes() {
  Bokeh.Models.TextInput.prototype.default_view.prototype.input_el ??= document.createElement("input")
}

// The plots' own documents, by name, for one output. A page may hold several outputs with the same names.
function plotsBeside(view) {
  return view.root.explorerPlots ??= new Map()
}

function bokehArray(data, options) {
  return Bokeh.require("core/util/ndarray").ndarray(data, options)
}

// The server does the hit-testing, and Bokeh's index of the lines costs more than painting them.
function leaveUnindexed(plotView) {
  for (const renderer of plotView.model.renderers.filter(({glyph}) => ["Line", "MultiLine", "Segment"].includes(glyph.type)))
    Object.assign(plotView.views.find_one(renderer).glyph, {index_data() {}, _mask_data: null})
}
