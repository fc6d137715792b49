import { defineService } from 'bide';
import shell from '../shell/service.ts';

export default defineService({ ...shell, name: 'Roomy', memory: 3008, synchronous: true });
