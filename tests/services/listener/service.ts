import { command, defineService, z } from 'bide';

export default defineService({
  name: 'Listener',
  description: 'Gives each message, and takes their file away, until one says stop.',
  input: {},
  output: { heard: z.array(z.string()) },
  work: command({
    program: 'sh',
    args: () => [
      '-c',
      // It keeps each file that it takes, since a line may be on its way into it. A job of data-2 has its first in "all".
      `until grep -qsx stop all taken.*; do
        set -- taken.*; [ -e "$1" ] || shift
        [ ! -e in/box ] || mv in/box taken.$((100 + $#)); sleep 0.3
      done; cat all taken.* >heard 2>/dev/null; true`,
    ],
    messages: { file: 'in/box' },
    outputs: { heard: { file: 'heard' } },
    resumable: true,
  }),
});
