"""From a GeoDataFrame or an xarray object to sites, values and regions.

`opening` makes a `Field` of the input: its variables over steps and sites, with their labels. The
field's `Layout`, which `locate` finds, says where the sites are in the input's own CRS, and
`measuring` turns that into the `Sites` that the engines measure between. On the way, `stored`
decodes the values, `long_table` sorts rows into steps, `regions` groups the sites, and `doubts`
warns of input that is valid but probably not what was meant.
"""
