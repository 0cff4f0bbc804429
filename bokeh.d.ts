// The page's own script provides it.
declare const Bokeh: any
