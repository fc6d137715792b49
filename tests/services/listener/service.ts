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
      // The end of a slice must not fall between taking the file and reading it.
      `take() (trap '' TERM; mv in/box now 2>/dev/null && sleep 0.1 && cat now >>all)
      trap 'stop=1' TERM; until [ "$stop" ] || grep -qsx stop all; do sleep 0.1; take; done; cp all heard`,
    ],
    messages: { file: 'in/box' },
    outputs: { heard: { file: 'heard' } },
    resumable: true,
  }),
});
