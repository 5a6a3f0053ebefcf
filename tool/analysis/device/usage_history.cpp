#include "tool/analysis/device/usage_history.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <unordered_map>
#include <utility>

namespace heapvet::analysis {
namespace {

template <class Share>
void keep_largest_shares(std::vector<Share>& shares) {
  if (shares.size() > UsageHistory::most_followed) {
    const auto end = shares.begin() + UsageHistory::most_followed;
    std::ranges::nth_element(shares, end, std::greater{}, &Share::bytes);
    shares.erase(end, shares.end());
  }
  shares.shrink_to_fit();
}

}  // namespace

void UsageHistory::begin_change(double position, std::optional<double> seconds) {
  position = std::max(position, last_.position);
  if (changes_ != 0 && position > open_until_) {
    slots_.push_back(open_slot());
    high_ = {};
    if (slots_.size() == most_slots) {
      coarsen();
    }
  }
  if (high_.change == 0) {
    open_until_ = slot_end(position);
  }
  is_timed_ = is_timed_ && seconds && *seconds >= last_.seconds;
  last_ = {++changes_, position, seconds.value_or(0), restarts_};
}

void UsageHistory::freeze(Account& account) const {
  account.at_peak = {peak_change_, account.held_at(account.at_peak, peak_change_)};
  account.at_high = {high_.change, account.held_at(account.at_high, high_.change)};
}

template <class Change>
void UsageHistory::change_accounts(Owners owners, Change change) {
  for (auto [accounts, open, owner] : {std::tuple{&sites_, &open_sites_, owners.site},
                                       std::tuple{&tasks_, &open_tasks_, owners.task}}) {
    if (owner >= accounts->size()) {
      accounts->resize(std::size_t{owner} + 1);
    }
    Account& account = (*accounts)[owner];
    freeze(account);
    account.is_used = true;
    if (!std::exchange(account.is_open, true)) {
      open->push_back(owner);
    }
    change(account);
  }
}

void UsageHistory::add(Owners owners, model::Usage usage) {
  held_ += usage;
  change_accounts(owners, [&](Account& account) {
    account.live += usage;
    account.total += usage;
    account.most_bytes = std::max(account.most_bytes, account.live.bytes);
  });
}

void UsageHistory::remove(Owners owners, std::uint64_t size_bytes, double lifetime) {
  held_ = {held_.bytes - size_bytes, held_.blocks - 1};
  change_accounts(owners, [&](Account& account) {
    account.live = {account.live.bytes - size_bytes, account.live.blocks - 1};
    ++account.lifetimes;
    account.lifetime_sum += lifetime;
  });
}

void UsageHistory::add_freed(Owners owners, std::uint64_t size_bytes) {
  change_accounts(owners, [&](Account& account) { account.total += {size_bytes, 1}; });
}

void UsageHistory::clear() {
  held_ = {};
  for (auto [accounts, open] : {std::pair{&sites_, &open_sites_}, {&tasks_, &open_tasks_}}) {
    for (const std::uint32_t owner : *open) {
      Account& account = (*accounts)[owner];
      freeze(account);
      account.live = {};
      account.total = {};
      account.is_open = false;
    }
    open->clear();
  }
}

void UsageHistory::end_change() {
  last_.bytes = held_.bytes;
  if (held_.bytes > peak_.bytes) {
    peak_ = held_;
    peak_change_ = changes_;
  }
  if (high_.change == 0 || held_.bytes > high_.bytes) {
    high_ = last_;
  }
}

UsageHistory::Activities UsageHistory::activities_of(const Accounts& accounts) const {
  Activities activities(accounts.size());
  for (std::size_t owner = 0; owner < accounts.size(); ++owner) {
    if (const Account& account = accounts[owner]; account.is_used) {
      const auto freed = static_cast<double>(account.lifetimes);
      activities[owner] = {account.live, account.held_at(account.at_peak, peak_change_),
                           account.most_bytes, account.total,
                           freed > 0 ? std::optional{account.lifetime_sum / freed} : std::nullopt};
    }
  }
  return activities;
}

std::vector<UsageHistory::Share> UsageHistory::shares_of(const Accounts& accounts,
                                                         std::uint64_t change) {
  std::vector<Share> shares;
  for (std::uint32_t owner = 0; owner < accounts.size(); ++owner) {
    const Account& account = accounts[owner];
    if (const std::uint64_t bytes = account.held_at(account.at_high, change).bytes; bytes != 0) {
      shares.push_back({owner, bytes});
    }
  }
  keep_largest_shares(shares);
  return shares;
}

UsageHistory::Slot UsageHistory::open_slot() const {
  const auto moment = [this](Point point) {
    return Moment{point, shares_of(sites_, point.change), shares_of(tasks_, point.change)};
  };
  return {moment(high_), moment(last_)};
}

double UsageHistory::slot_end(double position) const {
  return slot_length_ > 0 ? std::ceil(position / slot_length_) * slot_length_ : position;
}

/// Leaves about half of the slots in use.
void UsageHistory::coarsen() {
  const double length = slots_.back().last.point.position - slots_.front().high.point.position;
  slot_length_ = std::max(2 * slot_length_, 2 * length / most_slots);
  std::vector<Slot> joined;
  for (Slot& slot : slots_) {
    if (joined.empty() || slot.last.point.position > slot_end(joined.back().last.point.position)) {
      joined.push_back(std::move(slot));
      continue;
    }
    if (slot.high.point.bytes > joined.back().high.point.bytes) {
      joined.back().high = std::move(slot.high);
    }
    joined.back().last = std::move(slot.last);
  }
  slots_ = std::move(joined);
}

std::vector<model::Series> UsageHistory::series_of(const Accounts& accounts,
                                                   const std::vector<const Moment*>& moments,
                                                   std::vector<Share> Moment::*shares) {
  std::vector<Share> highest;
  for (std::uint32_t owner = 0; owner < accounts.size(); ++owner) {
    if (accounts[owner].most_bytes != 0) {
      highest.push_back({owner, accounts[owner].most_bytes});
    }
  }
  keep_largest_shares(highest);
  std::vector<model::Series> series;
  std::unordered_map<std::uint32_t, std::size_t> positions;
  for (const Share& share : highest) {
    positions[share.owner] = series.size();
    series.push_back({share.owner, std::vector<std::uint64_t>(moments.size())});
  }
  for (std::size_t at = 0; at < moments.size(); ++at) {
    for (const Share& share : moments[at]->*shares) {
      if (const auto found = positions.find(share.owner); found != positions.end()) {
        series[found->second].bytes[at] = share.bytes;
      }
    }
  }
  return series;
}

model::Timeline UsageHistory::timeline(bool is_in_seconds) const {
  const Slot open = open_slot();
  std::vector<const Moment*> moments;
  for (std::size_t at = 0; at <= slots_.size(); ++at) {
    const Slot& slot = at < slots_.size() ? slots_[at] : open;
    if (slot.high.point.change != slot.last.point.change) {
      moments.push_back(&slot.high);
    }
    moments.push_back(&slot.last);
  }
  model::Timeline timeline{.axis = is_in_seconds ? model::Axis::seconds : model::Axis::log_lines,
                           .by_site = series_of(sites_, moments, &Moment::sites),
                           .by_task = series_of(tasks_, moments, &Moment::tasks)};
  std::uint64_t restarts = moments.front()->point.restarts;
  for (const Moment* moment : moments) {
    if (std::exchange(restarts, moment->point.restarts) != moment->point.restarts) {
      timeline.breaks.push_back(static_cast<std::uint32_t>(timeline.moments.size()));
    }
    timeline.moments.push_back(is_in_seconds ? moment->point.seconds : moment->point.position);
    timeline.bytes.push_back(moment->point.bytes);
  }
  return timeline;
}

}  // namespace heapvet::analysis
