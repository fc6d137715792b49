import { seeded } from './random.ts';

const ACIDS = 'ACDEFGHIKLMNPQRSTVWY';

/** FASTA with mutants of one made-up protein. The same arguments give the same text. */
export function relatedProteins(count, length) {
  const random = seeded(count);
  const acid = () => ACIDS[Math.floor(random() * ACIDS.length)];
  const ancestor = Array.from({ length }, acid);
  const mutant = () => ancestor.map((own) => (random() < 0.03 ? '' : random() < 0.3 ? acid() : own)).join('');
  return Array.from({ length: count }, (_, index) => `>protein${index}\n${mutant()}\n`).join('');
}
