// The inputs of children that wait for their turn. They lie in pages, so that a slice reads only those it starts.
import type { Litter } from '../../jobs/brood.ts';
import { onceDone } from '../../once.ts';
import type { Values } from '../../service/description.ts';
import { MEGABYTE } from '../../settings.ts';
import type { Attempt } from './attempt.ts';

const PAGE = { items: 1000, characters: MEGABYTE };

export class LitterInputs {
  readonly #attempt: Attempt;
  readonly #pages = new Map<string, () => Promise<Values[]>>();

  constructor(attempt: Attempt) {
    this.#attempt = attempt;
  }

  async write(inputs: Values[]): Promise<Litter['pages']> {
    const pages: Litter['pages'] = [];
    for (let from = 0, to = 0; from < inputs.length; from = to) {
      for (let size = 0; to < inputs.length && to - from < PAGE.items && size < PAGE.characters; to++)
        size += JSON.stringify(inputs[to]).length;
      const object = this.#attempt.objectName('children.json');
      await this.#attempt.store.writeDocument(object, inputs.slice(from, to));
      pages.push([from, object]);
    }
    return pages;
  }

  /** `index` counts within the litter. */
  async read({ pages }: Litter, index: number): Promise<Values> {
    const [from, object] = pages.findLast(([first]) => first <= index) as [number, string];
    const page = this.#pages.get(object) ?? onceDone(() => this.#attempt.store.load<Values[]>({ object }));
    this.#pages.set(object, page);
    return (await page())[index - from] as Values;
  }
}
