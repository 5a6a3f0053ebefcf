"""The comparison that fails a change which makes a figure worse."""
import unittest

from recorded import regressions

RECORDED = ['basic scale=1 malloc_mean=100 largest=1000 failed=0']


class Gate(unittest.TestCase):
    def test_names_each_figure_that_is_more_than_5_percent_worse(self):
        for figures, expected in [
            ('malloc_mean=105 largest=950 failed=0', []),
            ('malloc_mean=50 largest=2000 failed=0', []),
            ('malloc_mean=106 largest=1000 failed=0', ['malloc_mean went from 100 to 106']),
            ('malloc_mean=100 largest=949 failed=0', ['largest went from 1000 to 949']),
            ('malloc_mean=100 largest=1000 failed=1', ['failed went from 0 to 1']),
            ('malloc_mean=100 largest=1000', ['failed is recorded, but was not measured']),
            ('malloc_mean=100 largest=1000 failed=0 code=9', ['code has no recorded value']),
        ]:
            with self.subTest(figures):
                self.assertEqual(regressions(RECORDED, [f'basic scale=1 {figures}']),
                                 [f'basic scale=1: {text}' for text in expected])


if __name__ == '__main__':
    unittest.main()
