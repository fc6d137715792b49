import { command, defineService, file, z } from 'bide';

export default defineService({
  name: 'Steered',
  description: 'Meshes a geometry with the size that a message brings.',
  input: { geometry: file({ extensions: ['.geo'] }), results: z.string() },
  output: { mesh: file() },
  gss: { outputFolder: 'results' },
  work: command({
    program: 'sh',
    args: ({ geometry }) => [
      '-c',
      'until [ -s size ]; do sleep 0.1; done; gmsh "$0" -3 -clmax "$(cat size)" -o mesh.msh',
      geometry,
    ],
    messages: { file: 'size' },
    outputs: { mesh: { file: 'mesh.msh' } },
  }),
});
