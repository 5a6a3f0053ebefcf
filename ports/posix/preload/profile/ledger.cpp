#include "ports/posix/preload/profile/ledger.hpp"

namespace heapvet::preload {

void Ledger::save(std::uint32_t owner) {
  constexpr std::size_t most_holdings = std::size_t{1} << 21;
  Account& account = accounts_[owner];
  if (account.changed_at <= peak_at_) {
    account.saved_at_peak = account.now;
  }
  if (account.changed_at > sampled_at_ || account.now.bytes == 0 || has_lost_holdings_) {
    return;
  }
  if (holding_count_ == most_holdings || !holdings_.ensure(holding_count_ + 1)) {
    has_lost_holdings_ = true;
    return;
  }
  const auto first =
      std::ranges::lower_bound(samples(), account.changed_at, {}, &journal::Sample::time);
  holdings_[holding_count_++] = {account.now.bytes, owner,
                                 static_cast<std::uint16_t>(first - samples().begin()),
                                 static_cast<std::uint16_t>(last_sample_ + 1)};
}

void Ledger::take_sample() {
  if (last_sample_ + 1 == samples_.size()) {
    thin();
  }
  samples_[++last_sample_] = {time_, total_.bytes};
  marked_at_ = sampled_at_ = time_;
}

/// Keeps the samples with even numbers.
void Ledger::thin() {
  stride_ *= 2;
  last_sample_ /= 2;
  for (std::size_t at = 1; at <= last_sample_; ++at) {
    samples_[at] = samples_[2 * at];
  }
  const std::span<const journal::Holding> before = holdings();
  holding_count_ = 0;
  for (journal::Holding holding : before) {
    holding.first_sample = static_cast<std::uint16_t>((holding.first_sample + 1) / 2);
    holding.end_sample = static_cast<std::uint16_t>((holding.end_sample + 1) / 2);
    if (holding.first_sample != holding.end_sample) {
      holdings_[holding_count_++] = holding;
    }
  }
}

void Ledger::close(std::size_t task_count, std::size_t site_count) {
  if (sampled_at_ != time_) {
    take_sample();
  }
  const auto save_all = [&](std::uint32_t first, std::size_t count) {
    for (std::uint32_t owner = first; owner != first + count; ++owner) {
      if (accounts_[owner].now.bytes != 0) {
        save(owner);
      }
    }
  };
  save_all(0, task_count);
  save_all(first_site, site_count);
}

}  // namespace heapvet::preload
