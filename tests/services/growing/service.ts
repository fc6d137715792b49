import { defineService } from 'bide';
import shell from '../shell/service.ts';

export default defineService({
  ...shell,
  name: 'Growing',
  software: { apt: ['hello'] },
  memory: 256,
  runner: 'auto',
});
