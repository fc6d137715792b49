import { defineService } from 'bide';
import shell from '../../../services/shell/service.ts';

export default defineService({
  ...shell,
  name: 'Busy',
  software: { image: 'localhost/bide-test-busybox' },
  memory: 256,
});
