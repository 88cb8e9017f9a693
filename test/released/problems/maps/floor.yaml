# An invented floor of 30 m by 20 m, as map_server saves a map. Its entrances are in the west and east walls.
image: floor.png
resolution: 0.1
origin: [0, 0, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
