import { defineService, z } from 'bide';
import keeper from '../../../services/keeper/service.ts';

export default defineService({
  ...keeper,
  input: { ...keeper.input, results: z.string().optional() },
  gss: { outputFolder: 'results' },
});
