import { command, defineService, directory, file, z } from 'bide';

export default defineService({
  name: 'Clip',
  description: 'Cuts a shapefile to a bounding box, with GDAL.',
  input: {
    layer: file({ keepName: true, extensions: ['.shp'], companions: ['^.shx', '^.dbf', '^.prj?'] }),
    area: z.object({ bbox: z.array(z.number()).length(4) }),
  },
  output: { clipped: directory() },
  work: command({
    program: 'ogr2ogr',
    args: ({ layer, area }) => ['-progress', '-spat', area.bbox, 'clipped', layer],
    progress: { pattern: /(\d+)\D*$/ },
    outputs: { clipped: { file: 'clipped' } },
  }),
});
