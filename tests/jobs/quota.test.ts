import { afterEach, expect, it, vi } from 'vitest';
import { Quota } from '../../lib/jobs/quota.ts';

afterEach(() => vi.useRealTimers());

it('does not count 100,000 jobs again for every start that it refuses', async () => {
  vi.useFakeTimers();
  const count = vi.fn().mockResolvedValueOnce(100_000).mockResolvedValue(99_999);
  const quota = new Quota({ count }, 100_000);
  for (let start = 0; start < 50; start++) expect(await quota.take('ada')).toBeUndefined();
  expect(count).toHaveBeenCalledTimes(1);
  vi.advanceTimersByTime(10_000);
  expect(await quota.take('ada')).toBeDefined();
});

it('counts again before it refuses any of a burst', async () => {
  vi.useFakeTimers();
  const quota = new Quota({ count: async () => 1 }, 3);
  const take = async () => {
    using slot = await quota.take('ada');
    return !!slot;
  };
  await take();
  expect(await Promise.all([take(), take(), take(), take()])).toEqual([true, true, true, false]);
});
