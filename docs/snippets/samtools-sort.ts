import { defineCwlService } from 'bide';

export default defineCwlService({
  name: 'Sort',
  tool: './samtools_sort.cwl',
  // In place of the tool's own image and memory.
  software: { apt: ['samtools'] },
  memory: 3008,
});
