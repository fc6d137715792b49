import { command, defineService, z } from 'bide';

export default defineService({
  name: 'Listener',
  description: 'Prints each message, and removes their file, until one says stop.',
  input: {},
  output: { heard: z.array(z.string()) },
  work: command({
    program: 'sh',
    args: () => [
      '-c',
      'trap "stop=1" TERM; until [ "$stop" ] || grep -qsx stop all; do sleep 0.1; mv in/box now 2>/dev/null && cat now >>all; done; cp all heard',
    ],
    messages: { file: 'in/box' },
    outputs: { heard: { file: 'heard' } },
    resumable: true,
  }),
});
